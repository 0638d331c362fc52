/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesrc: video capture. */
#pragma once

#include "basesrc.h"
#include "caps/choice.h"

#define GST_TYPE_PINHOLE_SRC (gst_pinhole_src_get_type ())
G_DECLARE_FINAL_TYPE (GstPinholeSrc, gst_pinhole_src, GST, PINHOLE_SRC, GstPinholeBaseSrc)

enum { PH_CROP_TOP, PH_CROP_LEFT, PH_CROP_BOTTOM, PH_CROP_RIGHT, PH_N_CROP_SIDES };

struct _GstPinholeSrc {
  GstPinholeBaseSrc parent;

  /* Under the object lock. */
  guint crop_margins[PH_N_CROP_SIDES];
  struct v4l2_rect crop_bounds;

  /* The streaming thread's: what the last negotiation went by, and liked best. */
  PhSize natural_size;
  PhMode first_choice;
  /* What it agreed on. */
  PhMode agreed_mode;
};

GST_ELEMENT_REGISTER_DECLARE (pinholesrc);

/* negotiation.c */
GstCaps *gst_pinhole_src_configure (
    GstPinholeBaseSrc *base, GstCaps *peer, PhFormatInfo *format_info, GError **error);
gboolean gst_pinhole_src_has_better_choice (GstPinholeBaseSrc *base, GstCaps *peer);
