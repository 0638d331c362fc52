/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#define FRAME_MICROSECONDS 200000

/* idlesrc is a live source that draws in each buffer only once, so that what is measured is the
 * moving of its frames. It calls @on_frame for each, unless it is named "ramp", which makes it an
 * overlay whose alpha differs from pixel to pixel. One named "green" is a green screen.
 *
 * floorsrc does nothing but poll(), DQBUF and QBUF on /dev/video0. */
void sources_register (void (*on_frame) (void));
