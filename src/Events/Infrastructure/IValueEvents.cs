using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Registers the <see cref="IEvent{T}"/> of a value type, which NativeAOT cannot close at run time.</summary>
internal interface IValueEvents
{
    void Add<T>(IServiceCollection services)
        where T : struct;
}
