"""The public classes. Each method imports its stage when called, which keeps start-up short."""
