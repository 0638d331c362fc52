/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tries a format along a chain, from pad to pad. This changes nothing on the device. */
#pragma once

#include "step.h"

/* The bus code that leaves each hop. */
typedef struct {
  guint32 codes[PH_MAX_HOPS];
} PhConversion;

typedef struct {
  PhConversion conversion;
  PhSize source_size;
  /* What a scaler is asked for, if there is one. */
  PhSize size;
  /* A scaler crops the image to that aspect ratio, and does not stretch it. */
  gboolean keeps_aspect;
  /* For a receiver with no signal: the timings that give it the source size. May be NULL. */
  const struct v4l2_dv_timings *timings;
} PhAttempt;

/* Gives the format that would reach the node, and appends to @steps what makes it so. */
gboolean ph_carry (PhChain *chain, const PhAttempt *attempt, GArray *steps, PhBusFormat *result);

/* Of PhConversion: each way in which the entities pass on or convert a code of the source. */
GArray *ph_carry_list_conversions (PhChain *chain);
/* Whether every branch that cannot be cut from the path takes its code. */
gboolean ph_carry_suits_branches (PhChain *chain, const PhConversion *conversion);

/* The largest rectangle with the aspect ratio of @aspect in the middle of @whole. Pure. */
struct v4l2_rect ph_rectangle_fit_aspect (PhSize whole, PhSize aspect);
/* The smallest size with the aspect ratio of @whole that covers @goal. Pure. */
PhSize ph_size_cover (PhSize whole, PhSize goal);
