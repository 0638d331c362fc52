/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Shows the formats, sizes and rates of one of a node's queues: the one of its current type. */
#pragma once

#include "sys/graph/offers.h"

void formats_print (PhDevice *node);
/* Adds the array "formats". */
void formats_add_to_json (PhDevice *node, GString *json);

/* The same for what a whole chain delivers. */
void formats_print_offers (PhOffers *offers);
void formats_add_offers_to_json (PhOffers *offers, GString *json);
