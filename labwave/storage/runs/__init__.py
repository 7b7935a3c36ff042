"""Run folders: plain TIFF, CSV and JSON, written as a run goes and readable after a crash."""
