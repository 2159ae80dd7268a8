using Microsoft.EntityFrameworkCore;
using Phased;
using Phased.Injection;

namespace Snippets.Injection;

internal static class Setup
{
    public static void Configure(WebApplicationBuilder builder)
    {
        builder.Services.AddBeans();   // includes AddEvents(), and returns its builder
    }
}

public interface IPayment
{
    Task ChargeAsync(decimal amount);
}

public sealed class ByAttribute(string method) : QualifierAttribute
{
    public string Method { get; } = method;
}

[ApplicationScoped, By("card")]
public sealed class CardPayment : IPayment
{
    public Task ChargeAsync(decimal amount) => Task.CompletedTask;
}

[RequestScoped]
public sealed class Checkout([By("card")] IPayment payment)
{
    public Task PayAsync(decimal amount) => payment.ChargeAsync(amount);
}

public abstract class Handler
{
    [Injected]
    protected ILogger<Handler> Logger { get; }
}

[RequestScoped]
public sealed class Refunds : Handler
{
    [Injected, By("card")]
    private readonly IPayment _payment;

    private decimal _fee;

    public Task RefundAsync(decimal amount) => _payment.ChargeAsync(_fee - amount);

    [Injected]
    private void Configure(IConfiguration settings) => _fee = settings.GetValue<decimal>("Fee");
}

public sealed class Resources
{
    [Producer]
    public ILogger Logger(ILoggerFactory loggers, InjectionPoint point) => loggers.CreateLogger(point.DeclaringType);

    [Producer, RequestScoped]
    public TextWriter OpenReceipt() => new StringWriter();

    public void Print([Disposes] TextWriter receipt, ILogger logger) => logger.LogInformation("{Receipt}", receipt);
}

[Dependent]
public sealed class Till([Any] IInstance<IPayment> payments)
{
    public Task ChargeAsync(string method, decimal amount) => payments.Select(new ByAttribute(method)).Get().ChargeAsync(amount);
}

public sealed class TimedAttribute : InterceptorBindingAttribute;

[Interceptor(Priority = 1000), Timed]
public sealed class Timing(ILogger<Timing> logger) : IMethodInterceptor
{
    public async ValueTask<object?> InvokeAsync(Invocation call)
    {
        var started = TimeProvider.System.GetTimestamp();
        try
        {
            return await call.ProceedAsync();
        }
        finally
        {
            logger.LogInformation("{Method} took {Time}", call.MethodName, TimeProvider.System.GetElapsedTime(started));
        }
    }
}

[Decorator(Priority = 10)]
public sealed class Rounding([Delegate, Any] IPayment inner) : IPayment
{
    public Task ChargeAsync(decimal amount) => inner.ChargeAsync(Math.Round(amount, 2));
}

public sealed record User(int Id, string Name);

public sealed class UsersDb(DbContextOptions<UsersDb> options) : DbContext(options);

public sealed class UsersAttribute : QualifierAttribute;

public static class Databases
{
    [Producer, RequestScoped, Users]
    public static DbContext Users(UsersDb db) => db;
}

[RequestScoped]
public class Accounts([Users] DbContext db)
{
    [Transactional(Context = typeof(UsersDb))]
    public virtual async Task CreateAsync(string name) => await db.AddAsync(new User(0, name));
}

public static class Requests
{
    public static void Started([Observes, Initialized(BeanScope.Request)] ScopeEvent e) => Console.WriteLine($"Request {e.Id} starts");
}
