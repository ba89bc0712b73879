"""Site planning: candidates, the cells that they are judged on, the choice, and the pointing."""
