/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One change to a media graph, as a plain value. A set-up is a list of them. */
#pragma once

#include "chain.h"

typedef enum {
  PH_STEP_LINK,
  PH_STEP_ROUTE,
  PH_STEP_TIMINGS,
  PH_STEP_FORMAT,
  PH_STEP_SELECTION,
  /* Of a video node that is in the pipeline, though it stays idle. */
  PH_STEP_NODE_FORMAT,
} PhStepKind;

typedef struct {
  PhStepKind kind;
  const PhEntity *entity;
  guint32 pad;
  guint32 stream;

  PhLink *link;
  gboolean enables;
  guint hop; /* whose route is to be added */
  struct v4l2_dv_timings timings;
  PhBusFormat format;
  guint32 fourcc;
  guint32 target; /* V4L2_SEL_TGT_CROP or _COMPOSE */
  struct v4l2_rect rectangle;
} PhStep;

GArray *ph_step_list_new (void);

/* Whether the device is already as @step would leave it. */
gboolean ph_step_is_done (PhChain *chain, const PhStep *step);
/* Makes the change, and reads back what the driver accepted. */
gboolean ph_step_take (PhChain *chain, const PhStep *step, GError **error);
/* Fails if @step would change something on the path of a node that is in use. That may be the
 * chain's own node, so the caller must have no buffers on it. */
gboolean ph_step_check_is_harmless (PhChain *chain, const PhStep *step, GError **error);
