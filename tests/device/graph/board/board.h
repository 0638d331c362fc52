/* SPDX-License-Identifier: GPL-2.0-only */
/* A board with four sources in front of a crossbar, and a node behind each of its outputs. Three of
 * the sources are the kernel's own drivers, on simulated chips. */
#pragma once

#include <media/v4l2-device.h>
#include <media/v4l2-subdev.h>

enum { INPUT_IMX219, INPUT_TC358743, INPUT_ADV7180, INPUT_WEBCAM, N_INPUTS };

/* Fills in the first three of @sources. */
int chips_add (struct v4l2_subdev **sources);
void chips_remove (void);
bool chips_input_has_picture (unsigned int input);

/* A YUV sensor that has frame intervals, and no blanking. */
struct v4l2_subdev *webcam_add (void);
void webcam_remove (void);

/* Input N is at first routed to output N, which is the pad N_INPUTS + N. */
struct v4l2_subdev *crossbar_add (void);
void crossbar_remove (void);
/* The input that is routed to @output, or a negative errno. */
int crossbar_find_input (unsigned int output);

/* It stands between the last output and its node. */
struct v4l2_subdev *scaler_add (void);
void scaler_remove (void);

/* With the parameter front_end, it can be linked to the first two outputs. */
enum { FRONT_END_SINK, FRONT_END_CONFIG, FRONT_END_IMAGE, FRONT_END_STATS };
struct v4l2_subdev *front_end_add (void);
void front_end_remove (void);

/* The first byte of each frame is the input that it came from. @feeders are the pads in front of
 * the nodes. */
int capture_add (
    struct v4l2_device *parent, struct media_pad **feeders, struct v4l2_subdev **sources);
/* Adds the front end's nodes, and one for embedded data behind @first_output. From then on no frame
 * comes until every node with an enabled link streams. */
int capture_add_front_end (
    struct v4l2_device *parent, struct media_entity *front_end, struct media_pad *first_output);
void capture_remove (void);
