"""From a design to firmware: structures, sensitivity, word length, and C or Python source."""
