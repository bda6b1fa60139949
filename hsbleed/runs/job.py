"""The place of `Job` in results that hsbleed 0.8.0 pickled."""

from hsbleed.pipeline.job import Job as Job
