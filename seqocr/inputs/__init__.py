"""Images, TIFFs, PDFs and DjVu files as pages, each decoded only when it is asked for."""
