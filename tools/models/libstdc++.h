// The headers that declare what libstdc++ exports.
#include <bits/stdc++.h>
#include <cxxabi.h>
#include <ext/stdio_filebuf.h>
#include <ext/stdio_sync_filebuf.h>
