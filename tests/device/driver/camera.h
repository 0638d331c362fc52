/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Cameras for the driver's tests, added through the control device. */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <unistd.h>

#include <linux/pinhole.h>

#include "rig.h"

/* The helpers return 0 or an errno value, for these two to check. */
#define assert_ok(call) g_assert_cmpint ((call), ==, 0)
#define assert_fails(call, error) g_assert_cmpint ((call), ==, (error))

typedef struct pinhole_camera_info Camera;

#define CAMERA_OPTIONS(...)                                                                        \
  (&(Camera){ .video_nr = PINHOLE_NR_AUTO, .output_nr = PINHOLE_NR_AUTO, __VA_ARGS__ })
#define camera_new(...) camera_add (CAMERA_OPTIONS (__VA_ARGS__))

int call (int fd, unsigned long request, void *argument);
int call_path (const char *path, unsigned long request, void *argument);
int call_control_device (unsigned long request, void *argument);

/* Initialises GLib's tests, and loads the driver afresh with no camera. */
void driver_test_init (int *argc, char ***argv);
int driver_test_run (void);

Camera *camera_add (const Camera *options);
void camera_free (Camera *camera);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Camera, camera_free)

void camera_set_control (const Camera *camera, guint32 id, gint32 value);
gint32 camera_get_control (const Camera *camera, guint32 id);

/* The bytes of frame memory that the driver has allocated, by the kernel's own account. */
gsize driver_memory (void);

/* A child that dies with the test, so that a failure leaves nothing holding the driver. */
pid_t fork_child (void);
/* Gives up root, and with it every capability. For a child process. */
void become_nobody (void);
void assert_child_succeeds (pid_t child);
void kill_child (pid_t child);
