"""Line designs, catenaries, ground profiles and tower spotting."""
