# After a message changes: meson compile -C build pinhole-update-po
import('i18n').gettext('pinhole', preset: 'glib', args: '--add-location=file')
