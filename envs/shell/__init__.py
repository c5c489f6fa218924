"""What all problems share: the tape, the protocol of a slot, and the Gymnasium environments."""
