from ._picture import open_picture as open_picture
