"""Whether the guarantee outlasts any one failure. `search` tries the cases, and `cases` judges each."""
