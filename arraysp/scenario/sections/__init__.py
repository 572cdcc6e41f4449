"""The tables that the tasks on arrays share: ``[array]``, ``[wave]``, ``[scan]`` and the data's."""
