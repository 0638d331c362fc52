/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the first bytes of an inter-coded frame tell. Pure. */
#pragma once

#include <glib.h>

/* H.265's VPS, and both codecs' SPS and PPS, in the order that a decoder needs them. */
typedef enum {
  PH_PARAMETER_SET_VIDEO,
  PH_PARAMETER_SET_SEQUENCE,
  PH_PARAMETER_SET_PICTURE,
  PH_N_PARAMETER_SETS,
} PhParameterSet;

typedef struct {
  /* It depends on earlier frames. FALSE where the bitstream does not say. */
  gboolean is_delta;
  /* It has parameter sets and no picture. */
  gboolean is_header;
  /* Where the parameter sets belong, which is after an access unit delimiter. */
  gsize start;
  /* From the first set of each kind to the end of the last, start codes included. */
  struct {
    gsize offset;
    gsize size;
  } sets[PH_N_PARAMETER_SETS];
} PhAccessUnit;

PhAccessUnit ph_bitstream_parse (guint32 fourcc, const guint8 *data, gsize size);
