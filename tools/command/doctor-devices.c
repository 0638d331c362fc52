/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Why a camera is missing, or cannot be used. */
#include "doctor.h"

#include "inventory.h"
#include "sys/camera.h"
#include "sys/connector.h"
#include "sys/queue.h"
#include "sys/usb.h"

#include <glib/gi18n.h>

#define KERNEL_NODES "/sys/class/video4linux"

static void
check_usb_drivers (Doctor *doctor)
{
  g_auto (GStrv) interfaces = ph_usb_list_driverless ();

  for (char **interface = interfaces; *interface; interface++) {
    g_autofree char *name = g_path_get_basename (*interface);

    doctor_report (doctor, "usb-driver", VERDICT_PROBLEM,
        _ ("The USB camera at %s has no driver. Run “sudo modprobe uvcvideo”, and read the "
           "kernel log if that does not help."),
        name);
  }
}

static void
check_nodes_exist (Doctor *doctor)
{
  g_autoptr (GDir) nodes = g_dir_open (KERNEL_NODES, 0, NULL);
  const char *name = NULL;

  while (nodes && (name = g_dir_read_name (nodes))) {
    g_autofree char *path = g_build_filename ("/dev", name, NULL);

    if (g_str_has_prefix (name, "video") && !g_file_test (path, G_FILE_TEST_EXISTS))
      doctor_report (doctor, "node", VERDICT_WARNING,
          _ ("The kernel has %s, but it is missing here. In a container or sandbox, pass that "
             "device in."),
          path);
  }
}

static void
check_node (Doctor *doctor, PhDevice *node, Verdict if_unusable)
{
  g_autoptr (GError) error = NULL;
  guint32 capabilities = 0;
  PhConnector input;

  if (!ph_device_take_job (node, PH_JOB_VIDEO_CAPTURE | PH_JOB_VIDEO_OUTPUT))
    return;
  if (!ph_queue_probe (node, &capabilities, &error)) {
    /* That an output has its producer is what a camera's readers want. */
    doctor_report (doctor, "busy", V4L2_TYPE_IS_OUTPUT (node->type) ? VERDICT_WARNING : if_unusable,
        "%s", error->message);
    return;
  }

  ph_connector_get_current (node, &input);
  if (input.reports_no_signal)
    doctor_report (doctor, "signal", if_unusable,
        _ ("%s has no signal on its input “%s”. Check the cable and the source, or choose another "
           "input."),
        node->path, input.name);
  else
    doctor_report (doctor, "device", VERDICT_OK, _ ("%s (%s) is ready for %s."), node->path,
        node->card, ph_job_name (node->capabilities));
}

static void
check_conversion (Doctor *doctor, PhDevice *node)
{
  PhCamera camera;

  if (ph_camera_query (node, &camera, NULL) && (camera.status & PINHOLE_STATUS_UNCONVERTIBLE))
    doctor_report (doctor, "conversion", VERDICT_PROBLEM,
        _ ("A program that reads /dev/video%d gets no picture, since the producer's format cannot "
           "be converted to the one that it started with. Restart that program, or have the "
           "producer send uncompressed YUV or RGB."),
        camera.video_nr);
}

static void
report_unreadable (Doctor *doctor, const GError *error)
{
  doctor_report (doctor, error->code == PH_ERROR_PERMISSION ? "permission" : "device",
      VERDICT_PROBLEM, "%s", error->message);
}

void
doctor_check_devices (Doctor *doctor, const char *selector)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (Inventory) inventory = inventory_take ();
  g_autoptr (GPtrArray) devices = inventory_list_devices (inventory, selector, &error);

  for (guint i = 0; devices && i < devices->len; i++) {
    const GPtrArray *nodes = devices->pdata[i];

    for (guint j = 0; j < nodes->len; j++)
      check_node (doctor, nodes->pdata[j], selector ? VERDICT_PROBLEM : VERDICT_WARNING);
    check_conversion (doctor, nodes->pdata[0]);
  }
  if (error)
    report_unreadable (doctor, error);
  /* A device that was not found may be among those that cannot be seen. */
  if (selector && !g_error_matches (error, PH_ERROR, PH_ERROR_NOT_FOUND))
    return;

  for (guint i = 0; i < inventory->unreadable->len; i++)
    report_unreadable (doctor, g_array_index (inventory->unreadable, Unreadable, i).error);
  if (!selector && inventory->nodes->len == 0 && inventory->unreadable->len == 0)
    doctor_report (doctor, "device", VERDICT_PROBLEM,
        _ ("There is no video device. Plug a camera in and check any privacy switch, or make a "
           "virtual one with “sudo pinhole add”."));
  check_nodes_exist (doctor);
  check_usb_drivers (doctor);
}
