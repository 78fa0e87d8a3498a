//! Each editing key writes what the screen led the user to expect.
