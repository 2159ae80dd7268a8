using System.Runtime.CompilerServices;
using Phased;

// Version 0.1 had these types in this assembly.
[assembly: TypeForwardedTo(typeof(DashboardExtensions))]
[assembly: TypeForwardedTo(typeof(EventCheckExtensions))]
[assembly: TypeForwardedTo(typeof(EventCheckOptions))]
