using Microsoft.EntityFrameworkCore.Infrastructure;

namespace Phased;

/// <summary>What hooks a context, among its options.</summary>
internal interface IHookOptions : IDbContextOptionsExtension
{
    /// <summary>The services that were given to <c>UseEvents</c>. Null if the container built the options.</summary>
    IServiceProvider? Services { get; }
}
