/* Marks what the shared library offers. Everything else in it is hidden. */
#ifndef POWERNET_EXPORT_H
#define POWERNET_EXPORT_H

#define POWERNET_API __attribute__((visibility("default")))

#endif
