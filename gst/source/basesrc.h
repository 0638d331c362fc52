/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The live source that pinholesrc and pinholedatasrc are built on. A subclass sets the device's
 * format and names it in caps. This has the properties and GstBaseSrc's methods, and leaves the
 * work to loop.h. */
#pragma once

#include "loop.h"

#include <gst/base/gstpushsrc.h>

#define GST_TYPE_PINHOLE_BASE_SRC (gst_pinhole_base_src_get_type ())
#define GST_PINHOLE_BASE_SRC(object)                                                               \
  G_TYPE_CHECK_INSTANCE_CAST (object, GST_TYPE_PINHOLE_BASE_SRC, GstPinholeBaseSrc)

typedef struct {
  GstPushSrc parent;
  PhV4l2Object v4l2object;
  PhSourceContext context;
  PhLoop *loop;
} GstPinholeBaseSrc;

typedef struct {
  GstPushSrcClass parent_class;
  PhSourceOps ops;
} GstPinholeBaseSrcClass;

GType gst_pinhole_base_src_get_type (void);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (GstPinholeBaseSrc, gst_object_unref)
