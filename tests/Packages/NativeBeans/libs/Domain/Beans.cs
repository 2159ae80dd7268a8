using Phased;
using Phased.Injection;

namespace Domain;

[ApplicationScoped]
public sealed class Journal
{
    public List<string> Lines { get; } = [];
}

public sealed class SettingAttribute(string name) : QualifierAttribute
{
    [NonBinding]
    public string Name { get; } = name;
}

public sealed class LoggedAttribute : InterceptorBindingAttribute
{
    public int Level { get; set; }
}

public sealed record Box<T>(string Owner);

public abstract class Shelf<T>
{
    [Injected]
    private readonly Box<T> _box;

    protected string Owners => $"{_box.Owner}, {Boxes.Get().Owner}";

    [Injected]
    private IInstance<Box<T>> Boxes { get; init; }
}

public class Receipt
{
    public virtual string Text { get; set; } = "";
}

public sealed class Resources(Journal journal)
{
    [Producer, Named]
    private static readonly int Answer = 42;

    [Producer, Setting("")]
    private static string Read(InjectionPoint point) => $"value of {point.GetAttribute<SettingAttribute>()!.Name}";

    [Producer]
    private static Box<T> Pack<T>(InjectionPoint point) => new($"{point.DeclaringType.Name} {typeof(T).Name} {Answer}");

    [Producer, RequestScoped]
    private Receipt Open() => new();

    private void Close([Disposes] Receipt receipt) => journal.Lines.Add($"closed {receipt.Text}");
}

[Interceptor(Priority = 10), Logged(Level = 1)]
internal sealed class Logger(Journal journal) : IMethodInterceptor
{
    public async ValueTask<object?> InvokeAsync(Invocation call)
    {
        var result = await call.ProceedAsync();
        journal.Lines.Add($"{call.MethodName} gave {result}");
        return result;
    }
}
