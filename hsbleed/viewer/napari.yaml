name: hsbleed
display_name: hsbleed
contributions:
  commands:
    - id: hsbleed.read
      title: Open a page, a cube or a result
      python_name: hsbleed.viewer.layers:reader_for
    - id: hsbleed.panel
      title: Remove bleed-through
      python_name: hsbleed.viewer.panel:Panel
  readers:
    - command: hsbleed.read
      accepts_directories: true
      filename_patterns: ["*.hdr", "*.img", "*.raw", "*.dat", "*.bil", "*.bip", "*.bsq", "*.hyspex", "*.tif",
        "*.tiff", "*.png", "*.jpg", "*.jpeg", "*.jp2", "*.j2k", "*.bmp", "*.webp", "*.gif", "*.pgm", "*.ppm",
        "*.pnm", "*.pdf", "*.nc", "*.zarr", "*.json"]
  widgets:
    - command: hsbleed.panel
      display_name: Remove bleed-through
