/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Blended pixels against a floating-point reference, for every format and mode. */
#include "screen.h"

#include <math.h>

#define WIDTH 28
#define HEIGHT 10
#define OSD_WIDTH 31
#define OSD_HEIGHT 13
#define KEY 0x20c040
#define GLOBAL_ALPHA 150
#define TOLERANCE 6

/* Each plane as the V4L2 specification draws it: the bytes that repeat along a row. */
typedef struct {
  guint32 fourcc;
  guint hsub, vsub;
  const char *planes[3];
} Layout;

static const Layout layouts[] = {
  { V4L2_PIX_FMT_YUYV, 2, 1, { "YUYV" } },
  { V4L2_PIX_FMT_UYVY, 2, 1, { "UYVY" } },
  { V4L2_PIX_FMT_YVYU, 2, 1, { "YVYU" } },
  { V4L2_PIX_FMT_VYUY, 2, 1, { "VYUY" } },
  { V4L2_PIX_FMT_YUV420, 2, 2, { "Y", "U", "V" } },
  { V4L2_PIX_FMT_YUV420M, 2, 2, { "Y", "U", "V" } },
  { V4L2_PIX_FMT_YVU420, 2, 2, { "Y", "V", "U" } },
  { V4L2_PIX_FMT_YVU420M, 2, 2, { "Y", "V", "U" } },
  { V4L2_PIX_FMT_YUV422P, 2, 1, { "Y", "U", "V" } },
  { V4L2_PIX_FMT_YUV422M, 2, 1, { "Y", "U", "V" } },
  { V4L2_PIX_FMT_YUV444M, 1, 1, { "Y", "U", "V" } },
  { V4L2_PIX_FMT_NV12, 2, 2, { "Y", "UV" } },
  { V4L2_PIX_FMT_NV12M, 2, 2, { "Y", "UV" } },
  { V4L2_PIX_FMT_NV21, 2, 2, { "Y", "VU" } },
  { V4L2_PIX_FMT_NV21M, 2, 2, { "Y", "VU" } },
  { V4L2_PIX_FMT_NV16, 2, 1, { "Y", "UV" } },
  { V4L2_PIX_FMT_NV16M, 2, 1, { "Y", "UV" } },
  { V4L2_PIX_FMT_NV61, 2, 1, { "Y", "VU" } },
  { V4L2_PIX_FMT_NV61M, 2, 1, { "Y", "VU" } },
  { V4L2_PIX_FMT_NV24, 1, 1, { "Y", "UV" } },
  { V4L2_PIX_FMT_NV42, 1, 1, { "Y", "VU" } },
  { V4L2_PIX_FMT_GREY, 1, 1, { "Y" } },
  { V4L2_PIX_FMT_RGB24, 1, 1, { "RGB" } },
  { V4L2_PIX_FMT_BGR24, 1, 1, { "BGR" } },
  { V4L2_PIX_FMT_ABGR32, 1, 1, { "BGRA" } },
  { V4L2_PIX_FMT_XBGR32, 1, 1, { "BGRA" } },
  { V4L2_PIX_FMT_BGR32, 1, 1, { "BGRA" } },
  { V4L2_PIX_FMT_BGRA32, 1, 1, { "ABGR" } },
  { V4L2_PIX_FMT_BGRX32, 1, 1, { "ABGR" } },
  { V4L2_PIX_FMT_RGBA32, 1, 1, { "RGBA" } },
  { V4L2_PIX_FMT_RGBX32, 1, 1, { "RGBA" } },
  { V4L2_PIX_FMT_ARGB32, 1, 1, { "ARGB" } },
  { V4L2_PIX_FMT_XRGB32, 1, 1, { "ARGB" } },
  { V4L2_PIX_FMT_RGB32, 1, 1, { "ARGB" } },
};

typedef struct {
  guint8 colorspace, ycbcr_enc, quantization;
  double kr, kb;
} Colorimetry;

static const Colorimetry colorimetries[] = {
  { V4L2_COLORSPACE_SRGB, 0, 0, 0.299, 0.114 },
  { V4L2_COLORSPACE_REC709, 0, V4L2_QUANTIZATION_LIM_RANGE, 0.2126, 0.0722 },
  { V4L2_COLORSPACE_SRGB, V4L2_YCBCR_ENC_BT2020, V4L2_QUANTIZATION_FULL_RANGE, 0.2627, 0.0593 },
  { V4L2_COLORSPACE_SMPTE240M, 0, 0, 0.2122, 0.0865 },
};

static const guint32 modes[] = {
  0,
  V4L2_FBUF_FLAG_CHROMAKEY,
  V4L2_FBUF_FLAG_SRC_CHROMAKEY,
  V4L2_FBUF_FLAG_GLOBAL_ALPHA,
  V4L2_FBUF_FLAG_LOCAL_ALPHA,
  V4L2_FBUF_FLAG_LOCAL_INV_ALPHA,
  V4L2_FBUF_FLAG_GLOBAL_ALPHA | V4L2_FBUF_FLAG_LOCAL_ALPHA,
  V4L2_FBUF_FLAG_CHROMAKEY | V4L2_FBUF_FLAG_LOCAL_INV_ALPHA,
  V4L2_FBUF_FLAG_SRC_CHROMAKEY | V4L2_FBUF_FLAG_GLOBAL_ALPHA | V4L2_FBUF_FLAG_LOCAL_ALPHA,
};

/* Within the framebuffer and odd; negative; off its far edge; clear of it. */
static const int windows[][2] = { { 1, 3 }, { -5, -3 }, { 16, 7 }, { -WIDTH, 0 } };

typedef struct {
  const Layout *layout;
  const Colorimetry *colorimetry;
  const guint32 *screen;
  guint32 mode;
  int left, top;
  /* Each component of the video at each pixel, by its letter. */
  guint8 video[HEIGHT][WIDTH]['Z' - 'A'];
} Scene;

/* One byte of a frame: its letter, and the pixels that share it. */
typedef struct {
  char letter;
  guint x, y, width, height;
} Sample;

typedef void (*Visitor) (Scene *scene, const Sample *sample, guint8 *byte);

static gboolean
is_rgb (const Scene *scene)
{
  return strchr (scene->layout->planes[0], 'R') != NULL;
}

static double
component (const Scene *scene, char letter, guint32 pixel)
{
  const Colorimetry *c = scene->colorimetry;
  double r = (pixel >> 16 & 255) / 255.0, g = (pixel >> 8 & 255) / 255.0, b = (pixel & 255) / 255.0;
  double luma = c->kr * r + (1 - c->kr - c->kb) * g + c->kb * b;
  gboolean limited =
      c->quantization ? c->quantization == V4L2_QUANTIZATION_LIM_RANGE : !is_rgb (scene);

  if (letter == 'A')
    return 255;
  if (letter == 'U' || letter == 'V') {
    double difference = letter == 'U' ? (b - luma) / (1 - c->kb) : (r - luma) / (1 - c->kr);

    return MIN (128 + difference / 2 * (limited ? 224 : 255), 255);
  }
  double level = letter == 'R' ? r : letter == 'G' ? g : letter == 'B' ? b : luma;
  return limited ? 16 + 219 * level : 255 * level;
}

static gboolean
video_has_key (const Scene *scene, guint x, guint y)
{
  const char *letters = is_rgb (scene)             ? "RGB"
      : scene->layout->fourcc == V4L2_PIX_FMT_GREY ? "Y"
                                                   : "YUV";

  for (; *letters; letters++)
    if (fabs (scene->video[y][x][*letters - 'A'] - component (scene, *letters, KEY)) > TOLERANCE)
      return FALSE;
  return TRUE;
}

static double
opacity (const Scene *scene, guint x, guint y, guint32 pixel)
{
  double a = 1;

  if (scene->mode & V4L2_FBUF_FLAG_CHROMAKEY && (pixel & 0xffffff) == KEY)
    return 0;
  if (scene->mode & V4L2_FBUF_FLAG_SRC_CHROMAKEY && !video_has_key (scene, x, y))
    return 0;
  if (scene->mode & V4L2_FBUF_FLAG_GLOBAL_ALPHA)
    a *= GLOBAL_ALPHA / 255.0;
  if (scene->mode & V4L2_FBUF_FLAG_LOCAL_ALPHA)
    a *= (pixel >> 24) / 255.0;
  if (scene->mode & V4L2_FBUF_FLAG_LOCAL_INV_ALPHA)
    a *= 1 - (pixel >> 24) / 255.0;
  return a;
}

/* Blends each pixel at full resolution, then averages those that share the sample. */
static void
check_sample (Scene *scene, const Sample *sample, guint8 *byte)
{
  double video = scene->video[sample->y][sample->x][sample->letter - 'A'];
  double change = 0;

  for (guint y = sample->y; y < sample->y + sample->height; y++) {
    for (guint x = sample->x; x < sample->x + sample->width; x++) {
      int column = x + scene->left, row = y + scene->top;

      if (column < 0 || column >= OSD_WIDTH || row < 0 || row >= OSD_HEIGHT)
        continue;
      guint32 pixel = scene->screen[row * OSD_WIDTH + column];
      double a = opacity (scene, x, y, pixel);
      if (a > 0)
        change += a * (component (scene, sample->letter, pixel) - video);
    }
  }

  g_assert (byte);
  double expected = video + change / (sample->width * sample->height);
  int allowed = change == 0 ? 0 : 1;
  if (ABS (*byte - lround (expected)) > allowed)
    g_error ("%.4s, mode %#x, window %d,%d: %c at %u,%u is %u, not %.2f",
        (const char *) &scene->layout->fourcc, scene->mode, scene->left, scene->top, sample->letter,
        sample->x, sample->y, *byte, expected);
}

/* The left half is mostly the key's colour. Nothing is so near the limit that rounding decides. */
static void
invent_sample (Scene *scene, const Sample *sample, guint8 *byte)
{
  int key = lround (component (scene, sample->letter, KEY));

  g_assert (byte);
  if (sample->letter != 'A' && sample->x < WIDTH / 2 && g_random_int_range (0, 8))
    *byte = key + g_random_int_range (1 - TOLERANCE, TOLERANCE);
  else
    *byte = key + TOLERANCE + 2 + g_random_int_range (0, 253 - 2 * TOLERANCE);

  for (guint y = sample->y; y < sample->y + sample->height; y++)
    for (guint x = sample->x; x < sample->x + sample->width; x++)
      scene->video[y][x][sample->letter - 'A'] = *byte;
}

static void
visit_row (Scene *scene, const char *pattern, guint y, guint8 *byte, Visitor visit)
{
  const Layout *layout = scene->layout;
  guint next_x['Z' - 'A'] = { 0 };

  while (next_x[*pattern - 'A'] < WIDTH) {
    for (const char *letter = pattern; *letter; letter++) {
      gboolean chroma = *letter == 'U' || *letter == 'V';
      Sample sample = { *letter, next_x[*letter - 'A'], y, chroma ? layout->hsub : 1,
        chroma ? layout->vsub : 1 };

      visit (scene, &sample, byte++);
      next_x[*letter - 'A'] += sample.width;
    }
  }
}

static void
visit_frame (Scene *scene, const Frame *frame, Visitor visit)
{
  const Layout *layout = scene->layout;
  guint8 *row = NULL;

  for (guint p = 0; p < 3 && layout->planes[p]; p++) {
    guint stride = frame->format.plane_fmt[p].bytesperline;

    if (p < frame->format.num_planes)
      row = frame->data[p];
    else
      stride = frame->format.plane_fmt[0].bytesperline * strlen (layout->planes[p]) / layout->hsub;
    for (guint y = 0; y < HEIGHT; y += p ? layout->vsub : 1, row += stride)
      visit_row (scene, layout->planes[p], y, row, visit);
  }
}

/* Runs of each kind that a blender may have a short cut for. */
static void
invent_screen (guint32 *pixels)
{
  for (guint at = 0; at < OSD_WIDTH * OSD_HEIGHT;) {
    guint kind = g_random_int_range (0, 6);
    guint32 same = g_random_int ();

    for (guint run = g_random_int_range (1, 40); run && at < OSD_WIDTH * OSD_HEIGHT; run--) {
      guint32 any = g_random_int ();
      const guint32 kinds[] = { 0, any | 0xff000000, (any & 0xffffff) | same << 24, any,
        (any & 0xff000000) | KEY, any % 2 ? 0xff0000ff : 0x80ff0000 };

      pixels[at++] = kinds[kind];
    }
  }
}

static void
check_format (const Camera *camera, Screen *screen, const Layout *layout, guint variant)
{
  const Colorimetry *colorimetry = &colorimetries[variant % G_N_ELEMENTS (colorimetries)];
  Format format = { WIDTH, HEIGHT, layout->fourcc, .colorspace = colorimetry->colorspace,
    .ycbcr_enc = colorimetry->ycbcr_enc, .quantization = colorimetry->quantization,
    .plane_fmt[0].bytesperline = variant % 3 ? 0 : 4 * WIDTH + 6 };
  g_autoptr (Client) producer = producer_new (camera, &format, IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, variant / 4 % 2 ? IO_LEASE : IO_MMAP, 1);
  g_autofree Scene *scene = g_new0 (Scene, 1);
  Frame sent, got;

  *scene = (Scene){ layout, colorimetry, screen->pixels };
  invent_screen (screen->pixels);
  assert_ok (overlay_switch (producer, TRUE));
  assert_ok (producer_begin (producer, &sent));
  visit_frame (scene, &sent, invent_sample);

  for (guint m = 0; m < G_N_ELEMENTS (modes); m++) {
    const int *window = windows[(m + variant) % G_N_ELEMENTS (windows)];

    scene->mode = modes[m];
    scene->left = window[0];
    scene->top = window[1];
    assert_ok (overlay_set_flags (producer, scene->mode));
    assert_ok (overlay_set_window (producer, window[0], window[1], 0x55000000 | KEY, GLOBAL_ALPHA));
    /* The same buffer each time, which would show it if the driver wrote there. */
    assert_ok (producer_begin (producer, &sent));
    assert_ok (producer_finish (producer, &sent));
    assert_ok (client_wait (reader, &got));
    visit_frame (scene, &got, check_sample);
    assert_ok (reader_return (reader, &got));
  }
}

static Camera *
blending_camera_new (void)
{
  return camera_new (.flags = PINHOLE_CAMERA_MULTIPLANAR, .osd_width = OSD_WIDTH,
      .osd_height = OSD_HEIGHT);
}

static void
test_against_reference (void)
{
  g_autoptr (Camera) camera = blending_camera_new ();
  g_autoptr (Screen) screen = screen_open (camera);

  g_random_set_seed (1);
  camera_set_control (camera, PINHOLE_CID_OSD_KEY_TOLERANCE, TOLERANCE);
  /* Four variants in a row give each format every colorimetry, and each mode every window. */
  for (guint l = 0; l < G_N_ELEMENTS (layouts); l++)
    for (guint variant = l; variant < l + 4; variant++)
      check_format (camera, screen, &layouts[l], variant);
}

static gboolean
has_layout (guint32 fourcc)
{
  for (guint l = 0; l < G_N_ELEMENTS (layouts); l++)
    if (layouts[l].fourcc == fourcc)
      return TRUE;
  return FALSE;
}

static void
test_other_formats_pass_through (void)
{
  g_autoptr (Camera) camera = blending_camera_new ();
  g_autoptr (Client) output = client_open (camera, TRUE);
  struct v4l2_fmtdesc description = { .type = output->type };

  assert_ok (overlay_set_flags (output, 0));
  assert_ok (overlay_switch (output, TRUE));
  for (; call (output->fd, VIDIOC_ENUM_FMT, &description) == 0; description.index++) {
    if (has_layout (description.pixelformat))
      continue;

    g_autoptr (Client) producer =
        producer_new (camera, &(Format){ WIDTH, HEIGHT, description.pixelformat }, IO_MMAP, 1);
    g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
    producer_send (producer, 1);
    reader_expect (reader, 1);
  }
  g_assert_cmpuint (description.index, >, G_N_ELEMENTS (layouts));
}

/* Such a row of the layer is too long for kmalloc(). */
static void
test_wide_picture (void)
{
  g_autoptr (Camera) camera = camera_new (.osd_width = 1920, .osd_height = 2);
  g_autoptr (Screen) screen = screen_open (camera);
  g_autoptr (Client) producer = producer_new (camera, FORMAT (YUYV, 1920, 2), IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  Frame frame;

  for (guint at = 0; at < 1920 * 2; at++)
    screen->pixels[at] = 0x80ffffff;
  assert_ok (overlay_set_flags (producer, V4L2_FBUF_FLAG_LOCAL_ALPHA));
  assert_ok (overlay_switch (producer, TRUE));
  producer_fill (producer, 100);
  assert_ok (client_wait (reader, &frame));

  /* Halfway to white, whose luma is 235 and whose chroma is 128. */
  g_assert_cmpuint (frame.size[0], ==, 1920 * 2 * 2);
  for (guint at = 0; at < frame.size[0]; at++)
    g_assert_cmpuint (frame.data[0][at], ==, at % 2 ? 114 : 168);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/blend/reference", test_against_reference);
  g_test_add_func ("/driver/blend/pass-through", test_other_formats_pass_through);
  g_test_add_func ("/driver/blend/wide", test_wide_picture);
  return driver_test_run ();
}
