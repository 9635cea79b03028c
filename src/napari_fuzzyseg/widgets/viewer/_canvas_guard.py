"""Avoids a crash of napari's canvas after a Labels, Points or Shapes layer is removed.

VisPy leaves on the vertex arrays that a layer's markers used. Once their buffer is deleted, Mesa
reads from address 0 in the next drawing that does not set them anew. VisPy switches on those that
it needs before every drawing, so they can all be switched off.
"""

from qtpy.QtCore import QObject
from qtpy.QtWidgets import QOpenGLWidget
from vispy.gloo import gl

from ..controls import Emitter, listen

VERTEX_ARRAYS = 16  # Every OpenGL has at least so many.


class CanvasGuard(QObject):
    def __init__(self, canvas: QOpenGLWidget, layer_removed: Emitter) -> None:
        super().__init__(canvas)  # type: ignore[arg-type]
        listen(self, self._release_vertex_arrays, layer_removed)

    def _release_vertex_arrays(self) -> None:
        if isinstance(canvas := self.parent(), QOpenGLWidget) and canvas.isValid():
            canvas.makeCurrent()
            for index in range(VERTEX_ARRAYS):
                gl.glDisableVertexAttribArray(index)
