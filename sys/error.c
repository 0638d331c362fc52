/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "error.h"

#include <string.h>

typedef struct {
  const char *call; /* a static string */
  int number;
} PhErrorPrivate;

static void
ph_error_private_init (PhErrorPrivate *detail)
{
  *detail = (PhErrorPrivate){ 0 };
}

static void
ph_error_private_copy (const PhErrorPrivate *from, PhErrorPrivate *to)
{
  *to = *from;
}

static void
ph_error_private_clear (PhErrorPrivate *detail)
{
}

G_DEFINE_EXTENDED_ERROR (PhError, ph_error)

gboolean
ph_fail (GError **error, PhErrorCode code, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_propagate_error (error, g_error_new_valist (PH_ERROR, (int) code, format, arguments));
  va_end (arguments);
  return FALSE;
}

gboolean
ph_fail_call (
    GError **error, PhErrorCode code, const char *call, int number, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  GError *made = g_error_new_valist (PH_ERROR, (int) code, format, arguments);
  va_end (arguments);

  *ph_error_get_private (made) = (PhErrorPrivate){ call, number };
  g_propagate_error (error, made);
  return FALSE;
}

int
ph_error_get_errno (const GError *error)
{
  return error->domain == PH_ERROR ? ph_error_get_private (error)->number : 0;
}

char *
ph_error_describe_call (const GError *error)
{
  int number = ph_error_get_errno (error);

  if (number == 0)
    return NULL;

  const char *call = ph_error_get_private (error)->call;
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 32
  if (strerrorname_np (number))
    return g_strdup_printf (
        "%s failed: %s (%s)", call, strerrorname_np (number), g_strerror (number));
#endif
  return g_strdup_printf ("%s failed: errno %d (%s)", call, number, g_strerror (number));
}
