"""The daily report: `document.render` turns `contents.DailyReport` into a page."""
