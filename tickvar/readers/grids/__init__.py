"""Text, workbooks and Parquet, each as rows of text cells. Nothing here knows a layout."""
