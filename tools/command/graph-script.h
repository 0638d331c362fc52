/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes a chain's set-up as commands for media-ctl and v4l2-ctl. */
#pragma once

#include "sys/graph/offers.h"

/* One shell command each, which change nothing until they are run. */
GStrv graph_write_script (PhOffers *offers, guint32 fourcc, PhSize size, GError **error);
