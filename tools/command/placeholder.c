/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "placeholder.h"

#include "sys/layout.h"
#include "sys/text.h"

#include <fcntl.h>
#include <glib/gi18n.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define LAUNCHER "gst-launch-1.0"
#define MAX_FILE_MB 64
#define MAX_SECONDS 60

/* The image comes as standard input, so its name is never parsed. */
#define FROM_IMAGE                                                                                 \
  "filesrc location=/dev/stdin ! decodebin ! video/x-raw,width=[1,16384],height=[1,16384] ! "      \
  "identity eos-after=2"
#define FROM_NOTHING "videotestsrc pattern=black num-buffers=1"

struct _Placeholder {
  char *name;
  /* -1 for black. */
  int fd;
};

Placeholder *
placeholder_load (const char *path, GError **error)
{
  g_autoptr (Placeholder) placeholder = g_new (Placeholder, 1);
  struct stat status;

  placeholder->name = g_filename_display_name (path ? path : _ ("A black picture"));
  placeholder->fd = path ? open (path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY) : -1;
  if (!path)
    return g_steal_pointer (&placeholder);

  if (placeholder->fd < 0 || fstat (placeholder->fd, &status) < 0)
    ph_fail (error, PH_ERROR_FAILED, _ ("The placeholder %s cannot be read: %s."),
        placeholder->name, g_strerror (errno));
  else if (!S_ISREG (status.st_mode) || status.st_size > MAX_FILE_MB << 20)
    ph_fail (error, PH_ERROR_FAILED, _ ("The placeholder %s must be a file of at most %d MiB."),
        placeholder->name, MAX_FILE_MB);
  else
    return g_steal_pointer (&placeholder);
  return NULL;
}

void
placeholder_free (Placeholder *placeholder)
{
  if (placeholder->fd >= 0)
    close (placeholder->fd);
  g_free (placeholder->name);
  g_free (placeholder);
}

/* As GStreamer numbers the range and the matrix. */
static void
append_colorimetry (GString *pipeline, const PhColor *color)
{
  guint32 encoding =
      color->encoding ? color->encoding : V4L2_MAP_YCBCR_ENC_DEFAULT (color->colorspace);
  guint32 quantization = color->quantization
      ? color->quantization
      : V4L2_MAP_QUANTIZATION_DEFAULT (FALSE, color->colorspace, encoding);
  enum { FULL = 1, LIMITED, BT709, BT601, SMPTE240M, BT2020 };
  int matrix = BT601;

  if (encoding == V4L2_YCBCR_ENC_709 || encoding == V4L2_YCBCR_ENC_XV709)
    matrix = BT709;
  else if (encoding == V4L2_YCBCR_ENC_BT2020 || encoding == V4L2_YCBCR_ENC_BT2020_CONST_LUM)
    matrix = BT2020;
  else if (encoding == V4L2_YCBCR_ENC_SMPTE240M)
    matrix = SMPTE240M;
  g_string_append_printf (pipeline, ",colorimetry=%d:%d:0:0",
      quantization == V4L2_QUANTIZATION_FULL_RANGE ? FULL : LIMITED, matrix);
}

static GStrv
build_command (const Placeholder *placeholder, const PhFormat *format, const PhPixels *pixels)
{
  g_autoptr (GString) pipeline = g_string_new (NULL);

  g_string_printf (pipeline,
      LAUNCHER " -q --no-fault %s ! videoconvert ! videoscale ! "
               "video/x-raw,format=RGB,width=%u,height=%u,pixel-aspect-ratio=1/1 ! videoconvert ! ",
      placeholder->fd >= 0 ? FROM_IMAGE : FROM_NOTHING, format->width, format->height);
  if (pixels->kind == PH_PIXELS_JPEG) {
    g_string_append (pipeline, "video/x-raw,format=I420,colorimetry=1:4:0:0 ! jpegenc");
  } else {
    g_string_append_printf (pipeline, "video/x-raw,format=%s", pixels->name);
    if (pixels->geometry.planes > 1 || pixels->geometry.columns_per_chroma > 1)
      append_colorimetry (pipeline, &format->color);
  }
  g_string_append (pipeline, " ! fdsink sync=false");
  return g_strsplit (pipeline->str, " ", -1);
}

static void
limit_life (gpointer data)
{
  prctl (PR_SET_PDEATHSIG, (unsigned long) SIGKILL);
  alarm (MAX_SECONDS);
}

/* Closes @fd. */
static GBytes *
take_contents (int fd)
{
  g_autoptr (GMappedFile) file = g_mapped_file_new_from_fd (fd, FALSE, NULL);

  close (fd);
  return file ? g_mapped_file_get_bytes (file) : g_bytes_new (NULL, 0);
}

/* GStreamer's first line gives the cause, after the path of the element that found it. */
static char *
find_cause (GBytes *complaints)
{
  gsize size = 0;
  const char *text = g_bytes_get_data (complaints, &size);
  const char *end = size ? memchr (text, '\n', size) : NULL;

  if (!end)
    return g_strdup (_ ("GStreamer made no picture of it."));

  g_autofree char *line = ph_text_from_driver (text, end - text);
  const char *cause = g_strrstr (line, ": ");
  return g_strdup (cause ? cause + 2 : line);
}

static GBytes *
convert (
    const Placeholder *placeholder, const PhFormat *format, const PhPixels *pixels, GError **error)
{
  g_auto (GStrv) argv = build_command (placeholder, format, pixels);
  g_autoptr (GError) failure = NULL;
  int out = memfd_create ("frame", MFD_CLOEXEC);
  int err = memfd_create ("complaints", MFD_CLOEXEC);
  int status = -1;
  GPid child = 0;

  if (g_spawn_async_with_fds (NULL, argv, NULL, G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD,
          limit_life, NULL, &child, placeholder->fd, out, err, &failure))
    TEMP_FAILURE_RETRY (waitpid (child, &status, 0));

  g_autoptr (GBytes) picture = take_contents (out);
  g_autoptr (GBytes) complaints = take_contents (err);
  if (status == 0 && g_bytes_get_size (picture) > 0)
    return g_steal_pointer (&picture);

  g_autofree char *cause = failure
      ? g_strdup (_ ("gst-launch-1.0 cannot be run. Install gstreamer1.0-tools."))
      : find_cause (complaints);
  ph_fail (error, PH_ERROR_FAILED, _ ("%s cannot be made into a placeholder: %s"),
      placeholder->name, cause);
  return NULL;
}

/* GStreamer pads each row to four bytes, and the first plane to whole rows of chroma. Returns NULL
 * if @picture is not of that size. */
static GBytes *
lay_out (GBytes *picture, PhFormat format, const PhPixels *pixels)
{
  gsize starts[PH_MAX_PLANES + 1] = { 0 };
  gsize size = 0;
  gsize from = 0;
  const guint8 *source = g_bytes_get_data (picture, &size);
  PhLayout layout;

  if (!ph_layout_compute (&layout, &format, pixels))
    return NULL;
  for (guint i = 0; i < format.n_memories; i++)
    starts[i + 1] = starts[i] + format.memories[i].size;

  g_autofree guint8 *frame = g_malloc0 (starts[format.n_memories]);
  for (guint i = 0; i < layout.n_planes; i++) {
    const PhPlaneLayout *plane = &layout.planes[i];
    gsize stride = (plane->row_bytes + 3) / 4 * 4;
    gsize rows = plane->rows + (i == 0 ? plane->rows % pixels->geometry.rows_per_chroma : 0);

    if (size - from < stride * rows)
      return NULL;
    for (gsize row = 0; row < plane->rows; row++)
      memcpy (frame + starts[plane->memory] + plane->offset + row * plane->stride,
          source + from + row * stride, plane->row_bytes);
    from += stride * rows;
  }
  return from == size ? g_bytes_new_take (g_steal_pointer (&frame), starts[format.n_memories])
                      : NULL;
}

gboolean
placeholder_render (
    const Placeholder *placeholder, const PhFormat *format, GBytes **frame, GError **error)
{
  const PhPixels *pixels = ph_pixels_find (format->fourcc);
  gboolean is_jpeg = pixels && pixels->kind == PH_PIXELS_JPEG;

  /* The driver has a black of its own for everything else that can have one. */
  *frame = NULL;
  if (placeholder->fd < 0 && !is_jpeg)
    return TRUE;

  if (is_jpeg || (pixels && pixels->kind == PH_PIXELS_RAW)) {
    g_autoptr (GBytes) picture = convert (placeholder, format, pixels, error);

    if (!picture)
      return FALSE;
    *frame = is_jpeg ? g_steal_pointer (&picture) : lay_out (picture, *format, pixels);
  }
  return *frame ||
      ph_fail (error, PH_ERROR_UNSUPPORTED,
          _ ("There can be no placeholder in the format %s. Use YUV, RGB or MJPG."),
          ph_fourcc_name (format->fourcc).text);
}
