/* SPDX-License-Identifier: GPL-2.0-only */
#include "board.h"

#include <linux/module.h>
#include <linux/platform_device.h>

/* To open a sub-device takes a reference to the driver of the media device. */
static struct platform_driver driver = { .driver.name = "test-board" };
static struct platform_device *platform;
static struct media_device media;
static struct v4l2_device parent;
static struct v4l2_subdev *sources[N_INPUTS];

static bool has_front_end;
module_param_named (front_end, has_front_end, bool, 0444);

static int
add_outputs (struct v4l2_subdev *crossbar)
{
  struct v4l2_subdev *scaler = scaler_add ();
  struct media_pad *feeders[N_INPUTS];
  int status = PTR_ERR_OR_ZERO (scaler) ?: v4l2_device_register_subdev (&parent, scaler);

  if (status)
    return status;
  for (unsigned int i = 0; i < N_INPUTS - 1; i++)
    feeders[i] = &crossbar->entity.pads[N_INPUTS + i];
  feeders[N_INPUTS - 1] = &scaler->entity.pads[1];
  status = media_create_pad_link (&crossbar->entity, 2 * N_INPUTS - 1, &scaler->entity, 0,
      MEDIA_LNK_FL_ENABLED | MEDIA_LNK_FL_IMMUTABLE);
  return status ?: capture_add (&parent, feeders, sources);
}

static int
add_front_end (struct v4l2_subdev *crossbar)
{
  struct v4l2_subdev *front_end = front_end_add ();
  int status = PTR_ERR_OR_ZERO (front_end) ?: v4l2_device_register_subdev (&parent, front_end);

  for (unsigned int i = 0; !status && i < 2; i++)
    status = media_create_pad_link (
        &crossbar->entity, N_INPUTS + i, &front_end->entity, FRONT_END_SINK, 0);
  return status
      ?: capture_add_front_end (&parent, &front_end->entity, &crossbar->entity.pads[N_INPUTS]);
}

static int
build_graph (void)
{
  struct v4l2_subdev *crossbar = crossbar_add ();
  int status = IS_ERR (crossbar) ? PTR_ERR (crossbar) : chips_add (sources);

  if (status)
    return status;
  sources[INPUT_WEBCAM] = webcam_add ();
  status =
      PTR_ERR_OR_ZERO (sources[INPUT_WEBCAM]) ?: v4l2_device_register_subdev (&parent, crossbar);
  for (unsigned int i = 0; !status && i < N_INPUTS; i++)
    status = v4l2_device_register_subdev (&parent, sources[i])
        ?: media_create_pad_link (&sources[i]->entity, 0, &crossbar->entity, i,
               MEDIA_LNK_FL_ENABLED | MEDIA_LNK_FL_IMMUTABLE);
  if (!status)
    status = add_outputs (crossbar);
  if (!status && has_front_end)
    status = add_front_end (crossbar);
  if (!status)
    status = v4l2_device_register_subdev_nodes (&parent);
  return status ?: media_device_register (&media);
}

static void
remove_board (void)
{
  struct v4l2_subdev *subdev;
  struct v4l2_subdev *next;

  capture_remove ();
  list_for_each_entry_safe (subdev, next, &parent.subdevs, list)
      v4l2_device_unregister_subdev (subdev);
  media_device_unregister (&media);
  v4l2_device_unregister (&parent);
  chips_remove ();
  webcam_remove ();
  front_end_remove ();
  scaler_remove ();
  crossbar_remove ();
  media_device_cleanup (&media);
  platform_device_unregister (platform);
  platform_driver_unregister (&driver);
}

static int __init
add_board (void)
{
  int status = platform_driver_register (&driver);

  if (status)
    return status;
  platform = platform_device_register_simple ("test-board", PLATFORM_DEVID_NONE, NULL, 0);
  if (IS_ERR (platform)) {
    platform_driver_unregister (&driver);
    return PTR_ERR (platform);
  }

  media.dev = &platform->dev;
  strscpy (media.model, "Test board");
  strscpy (media.driver_name, "test-board");
  media_device_init (&media);
  parent.mdev = &media;
  strscpy (parent.name, "test-board");

  status = v4l2_device_register (&platform->dev, &parent) ?: build_graph ();
  if (status)
    remove_board ();
  return status;
}

module_init (add_board);
module_exit (remove_board);
MODULE_DESCRIPTION ("A simulated board with a media graph, for tests");
MODULE_LICENSE ("GPL");
