"""What a long run needs: processes, a checkpoint and a progress bar."""
