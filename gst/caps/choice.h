/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Chooses among the modes that a device and its peer share. */
#pragma once

#include "probe.h"

/* With no other wish, the largest size up to this that reaches about 30 frames a second. */
#define PH_SENSIBLE_SIZE ((PhSize){ 1920, 1080 })

typedef struct {
  guint32 fourcc;
  guint32 format_flags;
  PhPackaging packaging;
  PhSize size; /* of a whole frame */
  PhFraction rate;
  /* The structure of the peer's caps that it matches; -1 if they are ANY. */
  int wish;

  /* Lower is better, and these three outweigh the size and rate. */
  guint rank;
  guint tier;
  gboolean lacks_color;

  gboolean is_needless_drm;
  guint order;

  /* Behind a media graph: what reaches the node, once the chain is set up. */
  guint32 field;
  PhColor color;
  /* The node lists it, but its chain does not. */
  gboolean is_nodes_own;
} PhMode;

typedef struct {
  /* The size to try where any can be had. */
  PhSize natural_size;
  /* Take DMA_DRM caps if the peer lists them first, though it takes plain ones too. */
  gboolean favors_drm;
} PhPreferences;

/* Of PhMode, best first. */
GArray *ph_choose_modes (PhProbe *probe, GstCaps *peer, PhPreferences preferences, GError **error);

/* The rest is pure. @allowed is a field of the peer's caps, or NULL. */

/* The allowed value nearest to @target, from below if possible; 0 if there is none. */
guint32 ph_choose_dimension (const PhSteps *steps, const GValue *allowed, guint32 target);
gboolean ph_choose_rate (const GArray *rates, const GValue *allowed, PhFraction *rate);
/* Negative if @a is the better. */
int ph_mode_compare (const PhMode *a, const PhMode *b);
