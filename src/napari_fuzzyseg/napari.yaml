name: napari-fuzzyseg
display_name: FuzzySeg
categories: [Segmentation, Annotation]
contributions:
  commands:
    - id: napari-fuzzyseg.workbench
      title: Paint classes and segment
      python_name: napari_fuzzyseg.widgets.panel:Panel
    - id: napari-fuzzyseg.explore
      title: Explore a model's prototypes
      python_name: napari_fuzzyseg.widgets.explore:ExplorePanel
    - id: napari-fuzzyseg.measure
      title: Count and measure objects and class areas
      python_name: napari_fuzzyseg.widgets.measure:MeasurePanel
    - id: napari-fuzzyseg.folder
      title: Run the model on a folder
      python_name: napari_fuzzyseg.widgets.batch:FolderPanel
    - id: napari-fuzzyseg.immunohistochemistry
      title: Open the immunohistochemistry sample
      python_name: napari_fuzzyseg.widgets._samples:immunohistochemistry
    - id: napari-fuzzyseg.synthetic_grain
      title: Open the synthetic grain sample
      python_name: napari_fuzzyseg.widgets._samples:synthetic_grain
    - id: napari-fuzzyseg.open_in_workbench
      title: Open a model, a project or an ilastik project
      python_name: napari_fuzzyseg.widgets._readers:workbench_reader
    - id: napari-fuzzyseg.open_image
      title: Open a microscope image lazily
      python_name: napari_fuzzyseg.widgets._readers:image_reader
  widgets:
    - command: napari-fuzzyseg.workbench
      display_name: Workbench
    - command: napari-fuzzyseg.explore
      display_name: Explore
    - command: napari-fuzzyseg.measure
      display_name: Measure
    - command: napari-fuzzyseg.folder
      display_name: Folder
  readers:
    - command: napari-fuzzyseg.open_in_workbench
      filename_patterns: ["*.fuzzyseg", "*.fuzzyproj", "*.ilp"]
    - command: napari-fuzzyseg.open_image
      # The table of image formats, but for PNG, JPEG and BMP, which napari opens itself.
      filename_patterns: [
        "*.tif", "*.tiff", "*.btf", "*.tf2", "*.tf8", "*.svs", "*.ndpi", "*.qptiff", "*.scn",
        "*.lsm", "*.stk", "*.zarr", "*.zarr.zip", "*.ozx", "*.czi", "*.nd2", "*.ims", "*.h5",
        "*.hdf5", "*.hdf", "*.nii", "*.nii.gz", "*.hdr", "*.mrc", "*.mrcs", "*.rec", "*.st",
        "*.ali", "*.map", "*.mrc.gz", "*.map.gz", "*.lif", "*.dv", "*.r3d", "*.oib", "*.oif",
        "*.oir", "*.vsi", "*.zvi", "*.companion.ome", "*.img", "*.bsq", "*.bil", "*.bip",
      ]
      accepts_directories: true
  sample_data:
    - key: immunohistochemistry
      display_name: Immunohistochemistry (real image, model-labelled strokes)
      command: napari-fuzzyseg.immunohistochemistry
    - key: synthetic_grain
      display_name: Synthetic grain section (22 channels, 11 tissues)
      command: napari-fuzzyseg.synthetic_grain
