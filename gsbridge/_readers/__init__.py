"""Plans, subject rows and saved results, from the files that users have."""

from gsbridge._readers.data import read_data, reading_keys
from gsbridge._readers.plan_file import read_plan
from gsbridge._readers.result_file import read_result

__all__ = ["read_data", "read_plan", "read_result", "reading_keys"]
