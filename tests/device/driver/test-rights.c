/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which users may add and remove cameras. */
#include "users.h"

#include <grp.h>

#define STUDIO 1500
#define PARAMETERS "/sys/module/pinhole/parameters/"

static int
call_path_as (uid_t user, gid_t group, const char *path, unsigned long request, void *argument)
{
  g_assert_no_errno (setgroups (1, &group));
  g_assert_no_errno (seteuid (user));
  int error = call_path (path, request, argument);
  g_assert_no_errno (seteuid (0));
  return error;
}

static int
call_as (uid_t user, gid_t group, unsigned long request, void *argument)
{
  return call_path_as (user, group, PINHOLE_CONTROL_DEVICE, request, argument);
}

static void
test_group_manages_its_own_cameras (void)
{
  g_autoptr (Camera) roots = camera_new ();
  Camera first = *CAMERA_OPTIONS (), second = first, bobs = first;

  rig_run ("chmod 666 " PINHOLE_CONTROL_DEVICE);
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &first), EPERM);
  write_text (PARAMETERS "user_gid", G_STRINGIFY (STUDIO));
  write_text (PARAMETERS "max_user_cameras", "2");

  assert_fails (call_as (ALICE, STUDIO + 1, PINHOLE_IOC_ADD_CAMERA, &first), EPERM);
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA,
                    CAMERA_OPTIONS (.max_memory_mb = roots->max_memory_mb + 1)),
      EDQUOT);
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA,
                    CAMERA_OPTIONS (.osd_width = 8, .osd_height = 8)),
      EDQUOT);
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &first));
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &second));
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, CAMERA_OPTIONS ()), EDQUOT);
  assert_ok (call_as (BOB, STUDIO, PINHOLE_IOC_ADD_CAMERA, &bobs));

  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &roots->id), EPERM);
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &bobs.id), EPERM);
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &first.id));
  assert_ok (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &bobs.id));

  write_text (PARAMETERS "user_gid", "-1");
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &second.id), EPERM);
  assert_ok (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &second.id));
}

/* With no argument it adds the first free node, and it removes a node by its number. */
static void
test_loopback_control_has_the_same_rules (void)
{
  const char *control = "/dev/v4l2loopback";
  const unsigned long add_camera = 0x4c80, remove_camera = 0x4c81;
  g_autoptr (Camera) roots = camera_new (.flags = PINHOLE_CAMERA_LOOPBACK);
  void *roots_node = GINT_TO_POINTER (roots->video_nr);
  void *next_node = GINT_TO_POINTER (roots->video_nr + 1);

  rig_run ("chmod 666 %s", control);
  assert_fails (call_path_as (ALICE, STUDIO, control, add_camera, NULL), EPERM);
  assert_fails (call_path_as (ALICE, STUDIO, control, remove_camera, roots_node), EPERM);

  write_text (PARAMETERS "user_gid", G_STRINGIFY (STUDIO));
  write_text (PARAMETERS "max_user_cameras", "1");
  assert_ok (call_path_as (ALICE, STUDIO, control, add_camera, NULL));
  assert_fails (call_path_as (ALICE, STUDIO, control, add_camera, NULL), EDQUOT);
  assert_fails (call_path_as (ALICE, STUDIO, control, remove_camera, roots_node), EPERM);
  assert_fails (call_path_as (BOB, STUDIO, control, remove_camera, next_node), EPERM);
  assert_ok (call_path_as (ALICE, STUDIO, control, remove_camera, next_node));
  write_text (PARAMETERS "user_gid", "-1");
}

static void
test_removed_camera_counts_until_it_is_closed (void)
{
  Camera first = *CAMERA_OPTIONS (), second = first;

  rig_run ("chmod 666 " PINHOLE_CONTROL_DEVICE);
  write_text (PARAMETERS "user_gid", G_STRINGIFY (STUDIO));
  write_text (PARAMETERS "max_user_cameras", "1");
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &first));
  Client *reader = client_open_as (ALICE, &first, FALSE);
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &first.id));
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &second), EDQUOT);

  client_free (reader);
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &second));
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &second.id));
  write_text (PARAMETERS "user_gid", "-1");
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/rights/group", test_group_manages_its_own_cameras);
  g_test_add_func ("/driver/rights/loopback-control", test_loopback_control_has_the_same_rules);
  g_test_add_func ("/driver/rights/removed-camera", test_removed_camera_counts_until_it_is_closed);
  return driver_test_run ();
}
