using Phased;
using Phased.Injection;

namespace Benchmarks;

internal interface IWork
{
    void Run(Tally tally);
}

internal interface IClock;

internal interface IRepository;

internal sealed class FastAttribute : QualifierAttribute;

internal sealed class CountedAttribute : InterceptorBindingAttribute;

[ApplicationScoped]
internal sealed class Clock : IClock;

[RequestScoped]
internal sealed record UnitOfWork(IClock Clock);

[RequestScoped]
internal sealed record Repository(UnitOfWork Work) : IRepository;

[Dependent, Fast]
internal sealed record Validator(IClock Clock);

[Dependent]
internal sealed record Pricing(IClock Clock, [Fast] Validator Validator);

/// <summary>The root of a graph that needs no scope.</summary>
[Dependent, Typed(typeof(Quote))]
internal sealed record Quote(Pricing Pricing, [Fast] Validator Validator) : IWork
{
    public void Run(Tally tally) => tally.Hit();
}

/// <summary>The root of a request's graph, with all three lifetimes.</summary>
[Dependent, Typed(typeof(Checkout))]
internal sealed record Checkout(IRepository Repository, UnitOfWork Work, Pricing Pricing) : IWork
{
    public void Run(Tally tally) => tally.Hit();
}

internal sealed record Rates(IClock Clock);

[RequestScoped]
internal sealed class Connection : IDisposable
{
    [Producer]
    public static Rates Produce(IClock clock) => new(clock);

    public void Dispose()
    {
    }
}

/// <summary>The same graph, with a product.</summary>
[Dependent, Typed(typeof(Invoice))]
internal sealed record Invoice(IRepository Repository, UnitOfWork Work, Pricing Pricing, Rates Rates) : IWork
{
    public void Run(Tally tally) => tally.Hit();
}

/// <summary>The same graph, with a disposable bean, which the injector must build and end itself.</summary>
[Dependent, Typed(typeof(Import))]
internal sealed record Import(IRepository Repository, UnitOfWork Work, Pricing Pricing, Connection Connection) : IWork
{
    public void Run(Tally tally) => tally.Hit();
}

[ApplicationScoped]
public class Service
{
    public virtual void Plain(Tally tally) => tally.Hit();

    [Counted]
    public virtual void Counted(Tally tally) => tally.Hit();
}

[Interceptor(Priority = 1), Counted]
internal sealed class Counter : IMethodInterceptor
{
    public ValueTask<object?> InvokeAsync(Invocation call) => call.ProceedAsync();
}
