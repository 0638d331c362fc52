/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "users.h"

Client *
reader_as (uid_t user, const Camera *camera, Io io, guint count)
{
  Client *reader = client_open_as (user, camera, FALSE);

  assert_ok (client_start (reader, io, count));
  return reader;
}

void
write_text (const char *path, const char *text)
{
  int fd = open (path, O_WRONLY);

  g_assert_cmpint (write (fd, text, strlen (text)), ==, (gssize) strlen (text));
  close (fd);
}

void
assert_gets_black (Client *reader)
{
  Frame frame;

  for (guint i = 0; i < 3; i++) {
    assert_ok (client_wait (reader, &frame));
    g_assert_true (frame_is_black (&frame));
    assert_ok (reader_return (reader, &frame));
  }
}
