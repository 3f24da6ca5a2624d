/* Lines that a regular expression splits into columns, one for each named group: the user's own, or
 * that of a web server's access log or of syslog. A line that does not match is kept whole. */
#pragma once

#include "formats/source/reader.h"

extern const rfl_format rfl_log_format;
