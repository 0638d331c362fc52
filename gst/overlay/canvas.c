/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "canvas.h"

#include "sys/framebuffer.h"

#define OPAQUE 0xff000000U
#define HALF_OPAQUE 0x80000000U
#define LOCAL_MODES (V4L2_FBUF_FLAG_LOCAL_ALPHA | V4L2_FBUF_FLAG_LOCAL_INV_ALPHA)

/* What a canvas changed, and the last one that holds the claim has to change back. */
typedef enum {
  CLAIM_SWITCH,
  CLAIM_MODE,
  N_CLAIMS,
} Claim;

struct _PhCanvas {
  PhDevice *device;
  PhFramebuffer *framebuffer;
  gboolean claims[N_CLAIMS];
  GArray *drawn;
};

PhCanvas *
ph_canvas_new (PhDevice *device, GError **error)
{
  PhOverlay overlay;

  if (!ph_overlay_get (device, &overlay, error))
    return NULL;

  PhFramebuffer *framebuffer = ph_framebuffer_open (device, overlay.address, error);
  if (!framebuffer)
    return NULL;

  PhCanvas *canvas = g_new (PhCanvas, 1);
  *canvas = (PhCanvas){ ph_device_ref (device), framebuffer, .drawn = ph_areas_new () };
  return canvas;
}

static void
join_claim (PhCanvas *canvas, Claim claim, gboolean is_changing)
{
  if (!is_changing && !ph_framebuffer_is_claimed_elsewhere (canvas->framebuffer, claim))
    return;
  canvas->claims[claim] = TRUE;
  ph_framebuffer_set_claim (canvas->framebuffer, claim, TRUE);
}

/* Returns TRUE if this was its last holder. */
static gboolean
leave_claim (PhCanvas *canvas, Claim claim)
{
  ph_framebuffer_set_claim (canvas->framebuffer, claim, FALSE);
  return canvas->claims[claim] && !ph_framebuffer_is_claimed_elsewhere (canvas->framebuffer, claim);
}

void
ph_canvas_free (PhCanvas *canvas)
{
  PhOverlay overlay;

  ph_canvas_show (canvas, NULL, NULL, 0, 0, NULL);
  if (leave_claim (canvas, CLAIM_SWITCH))
    ph_overlay_switch (canvas->device, FALSE, NULL);
  if (leave_claim (canvas, CLAIM_MODE) && ph_overlay_get (canvas->device, &overlay, NULL) &&
      overlay.modes == V4L2_FBUF_FLAG_LOCAL_ALPHA)
    ph_overlay_set_modes (canvas->device, 0, NULL);

  g_array_unref (canvas->drawn);
  ph_framebuffer_free (canvas->framebuffer);
  ph_device_unref (canvas->device);
  g_free (canvas);
}

struct v4l2_rect
ph_canvas_get_bounds (const PhCanvas *canvas)
{
  return (struct v4l2_rect){ 0, 0, canvas->framebuffer->width, canvas->framebuffer->height };
}

gboolean
ph_canvas_raise (PhCanvas *canvas, GError **error)
{
  PhOverlay overlay;

  if (!ph_overlay_get (canvas->device, &overlay, error))
    return FALSE;

  /* With no mode, the whole framebuffer would hide the video. */
  join_claim (canvas, CLAIM_MODE,
      overlay.modes == 0 &&
          ph_overlay_set_modes (canvas->device, V4L2_FBUF_FLAG_LOCAL_ALPHA, NULL));
  join_claim (canvas, CLAIM_SWITCH, !overlay.is_on);
  return ph_overlay_switch (canvas->device, TRUE, error);
}

typedef struct {
  PhFramebuffer *framebuffer;
  guint32 *row;
  /* The pixel that lets the video through. */
  guint32 clear;
  /* A key is all that can, so it stands for what is more transparent than not. */
  gboolean is_keyed;
} Brush;

static gboolean
clear_area (const Brush *brush, const struct v4l2_rect *area, GError **error)
{
  for (guint32 y = 0; y < area->height; y++) {
    for (guint32 x = 0; x < area->width; x++)
      brush->row[x] = brush->clear;
    if (!ph_framebuffer_write (brush->framebuffer, (guint32) area->left, (guint32) area->top + y,
            brush->row, area->width, error))
      return FALSE;
  }
  return TRUE;
}

static gboolean
draw_area (const Brush *brush, const struct v4l2_rect *area, const guint8 *corner, gssize stride,
    GError **error)
{
  const PhPacking *packing = &brush->framebuffer->packing;
  gboolean is_ready = !brush->is_keyed && ph_packing_pack (packing, 0x04030201) == 0x04030201;

  for (guint32 y = 0; y < area->height; y++) {
    if (is_ready) {
      if (!ph_framebuffer_write_words (brush->framebuffer, (guint32) area->left,
              (guint32) area->top + y, corner + y * stride, area->width, error))
        return FALSE;
      continue;
    }

    guint32 *row = memcpy (brush->row, corner + y * stride, area->width * sizeof *brush->row);
    for (guint32 x = 0; x < area->width; x++)
      row[x] = brush->is_keyed && row[x] < HALF_OPAQUE ? brush->clear
                                                       : ph_packing_pack (packing, row[x]);
    if (!ph_framebuffer_write (brush->framebuffer, (guint32) area->left, (guint32) area->top + y,
            row, area->width, error))
      return FALSE;
  }
  return TRUE;
}

static Brush
choose_brush (PhFramebuffer *framebuffer, const PhOverlay *overlay, guint32 *row)
{
  Brush brush = { framebuffer, row };

  brush.is_keyed = (overlay->modes & V4L2_FBUF_FLAG_CHROMAKEY) && !(overlay->modes & LOCAL_MODES);
  if (brush.is_keyed)
    brush.clear = overlay->chroma_key;
  else if (overlay->modes & V4L2_FBUF_FLAG_LOCAL_INV_ALPHA)
    brush.clear = ph_packing_pack (&framebuffer->packing, OPAQUE);
  return brush;
}

/* The areas of the framebuffer that the parts of @frame cover. */
static GArray *
place (const PhCanvas *canvas, const GstVideoFrame *frame, const GArray *parts, int x, int y)
{
  struct v4l2_rect bounds = ph_canvas_get_bounds (canvas);
  GArray *areas = ph_areas_new ();

  for (guint i = 0; frame && i < (parts ? parts->len : 1); i++) {
    struct v4l2_rect area = parts
        ? g_array_index (parts, struct v4l2_rect, i)
        : (struct v4l2_rect){ 0, 0, (guint32) frame->info.width, (guint32) frame->info.height };

    if (!__builtin_add_overflow (area.left, x, &area.left) &&
        !__builtin_add_overflow (area.top, y, &area.top))
      ph_areas_add_clipped (areas, &area, &bounds);
  }
  return areas;
}

static gboolean
redraw (
    PhCanvas *canvas, const GstVideoFrame *frame, const GArray *parts, int x, int y, GError **error)
{
  PhOverlay overlay;

  if (!ph_overlay_get (canvas->device, &overlay, error))
    return FALSE;

  struct v4l2_rect bounds = ph_canvas_get_bounds (canvas);
  g_autofree guint32 *row = g_new (guint32, bounds.width);
  g_autoptr (GArray) stale = ph_areas_new ();
  Brush brush = choose_brush (canvas->framebuffer, &overlay, row);
  gboolean is_well = TRUE;

  for (guint i = 0; i < canvas->drawn->len; i++)
    ph_areas_add_clipped (stale, &g_array_index (canvas->drawn, struct v4l2_rect, i), &bounds);
  g_array_unref (canvas->drawn);
  canvas->drawn = place (canvas, frame, parts, x, y);

  /* No pixel is cleared and then drawn, which would flicker. */
  for (guint i = 0; is_well && frame && i < canvas->drawn->len; i++) {
    const struct v4l2_rect *area = &g_array_index (canvas->drawn, struct v4l2_rect, i);
    gssize stride = GST_VIDEO_FRAME_PLANE_STRIDE (frame, 0);
    const guint8 *corner = (const guint8 *) GST_VIDEO_FRAME_PLANE_DATA (frame, 0) +
        (area->top - y) * stride + (area->left - x) * (gssize) sizeof *row;

    ph_areas_subtract (stale, area);
    is_well = draw_area (&brush, area, corner, stride, error);
  }
  for (guint i = 0; is_well && i < stale->len; i++)
    is_well = clear_area (&brush, &g_array_index (stale, struct v4l2_rect, i), error);
  return is_well;
}

gboolean
ph_canvas_show (
    PhCanvas *canvas, const GstVideoFrame *frame, const GArray *parts, int x, int y, GError **error)
{
  gboolean is_well = ph_framebuffer_begin_update (canvas->framebuffer, error) &&
      redraw (canvas, frame, parts, x, y, error);

  ph_framebuffer_end_update (canvas->framebuffer);
  return is_well;
}
