using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics.Internal;

namespace Phased;

/// <summary>
/// EF's list of interceptors, with <see cref="SavingInterceptors"/> around those of saves. No interceptor can delay the
/// others.
/// </summary>
internal sealed class PostponingInterceptors(
    IServiceProvider services,
    IEnumerable<IInterceptor> injected,
    IEnumerable<IInterceptorAggregator> aggregators,
    HookedContext context)
    : Interceptors(services, injected, aggregators)
{
    private SavingInterceptors? _saving;

    public override TInterceptor? Aggregate<TInterceptor>()
        where TInterceptor : class
    {
        var all = base.Aggregate<TInterceptor>();
        if (typeof(TInterceptor) != typeof(ISaveChangesInterceptor) || all is not ISaveChangesInterceptor ofSaves)
        {
            return all;
        }

        _saving ??= new SavingInterceptors(ofSaves, context);
        return _saving as TInterceptor;
    }
}
