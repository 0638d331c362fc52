/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "areas.h"

/* Wide enough for the far edges of any rectangle. */
typedef struct {
  gint64 left;
  gint64 top;
  gint64 right;
  gint64 bottom;
} Edges;

static Edges
to_edges (const struct v4l2_rect *area)
{
  return (Edges){ area->left, area->top, (gint64) area->left + area->width,
    (gint64) area->top + area->height };
}

static struct v4l2_rect
from_edges (Edges edges)
{
  return (struct v4l2_rect){ (gint32) edges.left, (gint32) edges.top,
    (guint32) (edges.right - edges.left), (guint32) (edges.bottom - edges.top) };
}

static Edges
intersect (Edges a, Edges b)
{
  return (Edges){ MAX (a.left, b.left), MAX (a.top, b.top), MIN (a.right, b.right),
    MIN (a.bottom, b.bottom) };
}

static gboolean
is_empty (Edges edges)
{
  return edges.left >= edges.right || edges.top >= edges.bottom;
}

static void
add (GArray *areas, Edges edges)
{
  if (is_empty (edges))
    return;

  struct v4l2_rect area = from_edges (edges);
  g_array_append_val (areas, area);
}

GArray *
ph_areas_new (void)
{
  return g_array_new (FALSE, FALSE, sizeof (struct v4l2_rect));
}

void
ph_areas_add_clipped (GArray *areas, const struct v4l2_rect *area, const struct v4l2_rect *bounds)
{
  add (areas, intersect (to_edges (area), to_edges (bounds)));
}

void
ph_areas_subtract (GArray *areas, const struct v4l2_rect *hole)
{
  for (guint i = areas->len; i-- > 0;) {
    Edges whole = to_edges (&g_array_index (areas, struct v4l2_rect, i));
    Edges cut = intersect (whole, to_edges (hole));

    if (is_empty (cut))
      continue;
    g_array_remove_index (areas, i);
    add (areas, (Edges){ whole.left, whole.top, whole.right, cut.top });
    add (areas, (Edges){ whole.left, cut.top, cut.left, cut.bottom });
    add (areas, (Edges){ cut.right, cut.top, whole.right, cut.bottom });
    add (areas, (Edges){ whole.left, cut.bottom, whole.right, whole.bottom });
  }
}

struct v4l2_rect
ph_areas_get_bounds (const GArray *areas)
{
  Edges all = { 0 };

  for (guint i = 0; i < areas->len; i++) {
    Edges one = to_edges (&g_array_index (areas, struct v4l2_rect, i));

    all = i == 0 ? one
                 : (Edges){ MIN (all.left, one.left), MIN (all.top, one.top),
                     MAX (all.right, one.right), MAX (all.bottom, one.bottom) };
  }
  return from_edges (all);
}
