/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The frame rate of a chain's source: by its signal, its frame interval, or else its blanking. */
#pragma once

#include "chain.h"

/* Of PhRateRange, for when the source has @format. A range from 0/1 says that other rates may be
 * asked for too. Empty if the source knows nothing of rates. */
GArray *ph_chain_list_rates (PhChain *chain, const PhBusFormat *format);
/* Unknown if the source does not say. Gives @near if the source can come no nearer to that. */
PhFraction ph_chain_get_rate (PhChain *chain, PhFraction near);
/* As near as the source can. */
void ph_chain_set_rate (PhChain *chain, PhFraction rate);

/* A sensor reads out the blanking as it does the picture, at its pixel rate. */
typedef struct {
  guint64 pixel_rate;
  guint32 line_length; /* with the horizontal blanking */
  guint32 height;
  guint32 least_blank_lines;
  guint32 most_blank_lines;
} PhBlanking;

/* Both pure. */
PhFraction ph_blanking_get_rate (const PhBlanking *blanking, guint32 blank_lines);
guint32 ph_blanking_choose_lines (const PhBlanking *blanking, PhFraction rate);
